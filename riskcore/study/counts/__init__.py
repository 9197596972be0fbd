"""This package gathers traffic counts, fits made-up demand to them, and checks any demand."""
