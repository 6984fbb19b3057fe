import "shapes/width.mod"
import "shapes/height.mod"
print width * height
