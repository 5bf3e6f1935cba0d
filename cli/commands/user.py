"""`pulseward user`: who may log in to the web view."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from cli.output import Format, FormatOption, write_rows
from cli.running import say
from cli.selection import DatabaseOption
from storage.access.roles import Role
from storage.records import DEFAULT_DATABASE

NameArgument = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
RoleOption = Annotated[Role, typer.Option("--role", case_sensitive=False, help="Staff may also acknowledge alerts.")]
MAX_LINE_BYTES = 4096

command = typer.Typer(no_args_is_help=True, help="Manage who may log in to the web view.", rich_markup_mode=None)


@command.command()
def add(name: NameArgument, role: RoleOption = Role.VIEWER, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from storage.access.accounts import add_user
    from storage.database import open_database

    with open_database(db, create=True) as database:  # users may be added before the first run
        add_user(database, name, role, _password())
        say(f"Added {name} to {database.name}, as {role}.")


@command.command("list")
def list_(db: DatabaseOption = DEFAULT_DATABASE, output_format: FormatOption = Format.TABLE) -> None:
    """List the users."""
    from storage.access.accounts import ACCOUNT_COLUMNS, list_users
    from storage.database import open_database

    with open_database(db) as database:
        write_rows(list_users(database), ACCOUNT_COLUMNS, output_format)


@command.command()
def password(name: NameArgument, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Give a user a new password, and log them out everywhere."""
    from storage.access.accounts import set_password
    from storage.database import open_database

    with open_database(db) as database:
        set_password(database, name, _password())
    say(f"Changed the password of {name}.")


@command.command()
def role(
    name: NameArgument,
    new_role: Annotated[Role, typer.Argument(metavar="viewer|staff", case_sensitive=False)],
    db: DatabaseOption = DEFAULT_DATABASE,
) -> None:
    """Change what a user may do, and log them out everywhere."""
    from storage.access.accounts import set_role
    from storage.database import open_database

    with open_database(db) as database:
        set_role(database, name, new_role)
    say(f"The role of {name} is now {new_role}.")


@command.command()
def remove(name: NameArgument, db: DatabaseOption = DEFAULT_DATABASE) -> None:
    """Remove a user, and close their open pages. Their acknowledgements stay."""
    from storage.access.accounts import remove_user
    from storage.database import open_database

    with open_database(db) as database:
        remove_user(database, name)
    say(f"Removed {name}.")


def _password() -> str:
    """Never from the command line, which other users can see."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.buffer.readline(MAX_LINE_BYTES).decode("utf-8-sig", "surrogateescape").rstrip("\r\n")
