"""This package holds the forms of the Study page, which start a study."""
