"""The templates of the documents, which escape all that they are given."""

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from riskcore._files import ASSETS


def template(name: str) -> Template:
    settings = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return settings.get_template(name)
