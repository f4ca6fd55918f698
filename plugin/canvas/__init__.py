"""What the dock does on the map: tools, marks, the shown date and the swipe."""
