"""The web view: the board, history and the API, served from the database."""
