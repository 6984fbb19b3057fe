local size = 80000
-- Quicksort and heapsort of pseudo-random arrays, and then loops that are mostly branches.

local seed = 42
local function random_array(count)
  local items = {}
  for i = 1, count do
    seed = (seed * 1103515245 + 12345) % 2147483648
    items[i] = seed // 256 % 1000000
  end
  return items
end

local function quicksort(items, low, high)
  if low >= high then return end
  local pivot = items[(low + high) // 2]
  local i, j = low, high
  while i <= j do
    while items[i] < pivot do i = i + 1 end
    while items[j] > pivot do j = j - 1 end
    if i <= j then
      items[i], items[j] = items[j], items[i]
      i, j = i + 1, j - 1
    end
  end
  quicksort(items, low, j)
  quicksort(items, i, high)
end

local function sift(items, root, last)
  while root * 2 <= last do
    local child = root * 2
    if child < last and items[child] < items[child + 1] then child = child + 1 end
    if items[root] >= items[child] then break end
    items[root], items[child] = items[child], items[root]
    root = child
  end
end

local function heapsort(items)
  for root = #items // 2, 1, -1 do sift(items, root, #items) end
  for last = #items, 2, -1 do
    items[1], items[last] = items[last], items[1]
    sift(items, 1, last - 1)
  end
end

local function checksum(items)
  local sum = 0
  for i, item in ipairs(items) do
    if i > 1 and items[i - 1] > item then return "unsorted" end
    sum = (sum * 31 + item) % 1000003
  end
  return sum
end

local quick, heap = random_array(size), random_array(size)
quicksort(quick, 1, #quick)
heapsort(heap)
print(checksum(quick), checksum(heap))

local both, fives, threes, others = 0, 0, 0, 0
for _, item in ipairs(quick) do
  if item % 15 == 0 then both = both + 1
  elseif item % 5 == 0 then fives = fives + 1
  elseif item % 3 == 0 then threes = threes + 1
  else others = others + 1 end
end
print(both, fives, threes, others)

local february, short, long = 0, 0, 0
for _, item in ipairs(heap) do
  local year, month = item // 12, item % 12 + 1
  if month == 2 then
    if year % 4 == 0 and (year % 100 ~= 0 or year % 400 == 0) then february = february + 29
    else february = february + 28 end
  elseif month == 4 or month == 6 or month == 9 or month == 11 then short = short + 30
  else long = long + 31 end
end
print(february, short, long)
