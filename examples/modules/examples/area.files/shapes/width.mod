let width = 6
