"""The camera's side of the published methods: a box on each face, and its mean colour."""
