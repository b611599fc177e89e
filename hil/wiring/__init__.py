"""The page that shows how to hook a rack up."""
