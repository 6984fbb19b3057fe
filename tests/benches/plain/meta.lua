local size = 3500
-- Classes with inheritance, constructors through __call and operators through __add.

local function construct(class, ...)
  local object = setmetatable({}, class)
  object:init(...)
  return object
end

local function class(parent)
  local new = {}
  new.__index = new
  return setmetatable(new, {__index = parent, __call = construct})
end

local Vector = class()
function Vector:init(x, y) self.x, self.y = x, y end
function Vector:length() return math.sqrt(self.x * self.x + self.y * self.y) end
function Vector.__add(a, b) return Vector(a.x + b.x, a.y + b.y) end

local Shape = class()
function Shape:init(name, position)
  self.name = name
  self.position = position
end
function Shape:move(step) self.position = self.position + step end
function Shape:score() return math.floor(self:area() + self.position:length()) end
function Shape:describe()
  return self.name .. " at " .. self.position.x .. "," .. self.position.y
end

local Circle = class(Shape)
function Circle:init(position, radius)
  Shape.init(self, "circle", position)
  self.radius = radius
end
function Circle:area() return 3.14159 * self.radius * self.radius end

local Rectangle = class(Shape)
function Rectangle:init(position, width, height)
  Shape.init(self, "rectangle", position)
  self.width, self.height = width, height
end
function Rectangle:area() return self.width * self.height end

local Square = class(Rectangle)
function Square:init(position, side)
  Rectangle.init(self, position, side, side)
  self.name = "square"
end

local total, letters, last = 0, 0, ""
for round = 1, size do
  local shapes = {}
  for i = 1, 4 do
    local position = Vector(round % 100, i)
    shapes[#shapes + 1] = Circle(position, i)
    shapes[#shapes + 1] = Rectangle(position, i, round % 7)
    shapes[#shapes + 1] = Square(position, i + 1)
  end
  for turn = 1, 3 do
    for i, shape in ipairs(shapes) do
      shape:move(Vector(i, -turn))
      total = (total + shape:score()) % 1000003
    end
  end
  last = shapes[round % #shapes + 1]:describe()
  letters = letters + #last
end
print(total, letters, last, type(Square))
