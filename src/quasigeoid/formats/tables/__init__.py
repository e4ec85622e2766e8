"""Tables of points. A file becomes a `Sheet` of cells, whose columns get roles and become a checked `Table`."""
