"""Commands that run the engine."""

import typer

app = typer.Typer()
