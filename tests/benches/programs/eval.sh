i=0
while [ $i -lt 30000 ]; do
  eval "v$((i % 100))=\$((i + $i)); last=\$v$((i % 100))"
  i=$((i + 1))
done
echo $last
