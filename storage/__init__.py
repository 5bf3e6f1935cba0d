"""The SQL schema, its migrations, writes, queries and export."""
