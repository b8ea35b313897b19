"""Commands about amplifiers and the installation."""

import typer

app = typer.Typer()
