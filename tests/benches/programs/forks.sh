i=0
while [ $i -lt 300 ]; do i=$(cd /; echo $((i + 1))); done
echo $i
