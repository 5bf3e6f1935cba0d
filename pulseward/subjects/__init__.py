"""Who is who: giving tracks to subjects, and one reading a second for each."""
