next() { echo $(($1 + 1)); }
i=0
while [ $i -lt 400 ]; do
  i=$(next $i)
  i=$(expr $i + 1)
  last=$(echo $i | tr 0 o)
done
echo $last
