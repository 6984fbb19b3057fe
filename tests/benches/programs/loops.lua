---@param size integer
---@return integer
local function count(size)
  local inside = 0
  for x = 0, size - 1 do
    for y = 0, size - 1 do
      if x * x + y * y < size * size then inside = inside + 1 end
    end
  end
  return inside
end
print(count(3000))
