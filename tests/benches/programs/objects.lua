---@class Point
---@field x integer
---@field y integer
local Point = {}
Point.__index = Point

---@param x integer
---@param y integer
---@return Point
local function new(x, y) return setmetatable({ x = x, y = y }, Point) end

---@param other Point
---@return Point
function Point:plus(other) return new(self.x + other.x, self.y + other.y) end

---@return integer
function Point:sum() return self.x + self.y end

local here, step, total = new(0, 0), new(1, 2), 0
for _ = 1, 1000000 do
  here = here:plus(step)
  total = total + step:sum()
end
print(here:sum() + total)
