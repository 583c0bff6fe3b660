"""The local page for looking at a night and correcting it. `page/` is the browser's part."""
