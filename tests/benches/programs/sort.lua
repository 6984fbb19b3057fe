-- The same linked lists as in sort.nv.
---@alias List nil | { [1]: integer, [2]: List }

---@param item integer
---@param list List
---@return List
local function insert(item, list)
  if list == nil or item <= list[1] then return { item, list } end
  return { list[1], insert(item, list[2]) }
end

local sorted, sum = nil, 0
for item = 1, 3000 do sorted = insert(item, sorted) end
while sorted do sum, sorted = sum + sorted[1], sorted[2] end
print(sum)
