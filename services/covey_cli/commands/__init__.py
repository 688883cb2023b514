"""One module for each command or small group. They import anything heavy late."""
