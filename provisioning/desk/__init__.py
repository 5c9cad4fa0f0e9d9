"""The payments desk: the instalments that fall due, and the demands of creditors."""
