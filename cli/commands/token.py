"""`pulseward token`: which programs may use the API."""

from __future__ import annotations

import typer

from cli.commands.user import NameArgument, RoleOption
from cli.output import Format, FormatOption, write_rows
from cli.running import say
from cli.selection import DatabaseOption
from storage.access.roles import Role
from storage.records import DEFAULT_DATABASE

command = typer.Typer(no_args_is_help=True, help="Manage the bearer tokens of the web API.", rich_markup_mode=None)


@command.command()
def add(name: NameArgument, role: RoleOption = Role.VIEWER, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Print a new token, alone. It cannot be shown again."""
    from storage.access.accounts import add_token
    from storage.database import open_database

    with open_database(db, create=True) as database:
        print(add_token(database, name, role))
        say(f"Added the token {name} to {database.name}, as {role}.")


@command.command("list")
def list_(db: DatabaseOption = DEFAULT_DATABASE, output_format: FormatOption = Format.TABLE) -> None:
    """List the tokens' names."""
    from storage.access.accounts import ACCOUNT_COLUMNS, list_tokens
    from storage.database import open_database

    with open_database(db) as database:
        write_rows(list_tokens(database), ACCOUNT_COLUMNS, output_format)


@command.command()
def remove(name: NameArgument, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Revoke a token, and close its event streams."""
    from storage.access.accounts import remove_token
    from storage.database import open_database

    with open_database(db) as database:
        remove_token(database, name)
    say(f"Removed the token {name}.")
