"""The decode command."""

import typer

app = typer.Typer()
