"""Layout: the sidebar, the menus and the toolbar."""
