# The shell goes on after a command fails, but not after an expansion does.
no-such-program
echo "status $?"
echo lost > no/such/folder
echo "status $?"
echo "${name?must be set}"
echo never
