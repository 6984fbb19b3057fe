local size = 14
-- The twin of queens.terms.

local function array(count)
  local items = {}
  for i = 1, count do items[i] = 0 end
  return items
end

local n = 10
local placed = array(n)
local columns = array(n)
local rising = array(2 * n)
local falling = array(2 * n)
local solutions = 0
local round = 0
while round < size do
  local row = 1
  while row > 0 do
    local column = placed[row]
    if column > 0 then
      columns[column] = 0
      rising[row + column] = 0
      falling[row - column + n] = 0
    end
    column = column + 1
    while column <= n
      and (columns[column] == 1 or rising[row + column] == 1 or falling[row - column + n] == 1) do
      column = column + 1
    end
    if column > n then
      placed[row] = 0
      row = row - 1
    else
      placed[row] = column
      columns[column] = 1
      rising[row + column] = 1
      falling[row - column + n] = 1
      if row == n then solutions = solutions + 1 else row = row + 1 end
    end
  end
  round = round + 1
end
print(solutions)
