import "other.mod"
print half
