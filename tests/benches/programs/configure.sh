# Configures the project with the shell $1, in the folder `build`. Any more is given to make.
set -e
rm -rf build bin
mkdir build bin
ln -s "$(command -v "$1")" bin/sh
shell=$PWD/bin/sh
shift
cd build
CONFIG_SHELL=$shell $shell ../project/configure --enable-loud >log
if [ $# -gt 0 ]; then make SHELL="$shell" "$@" >>log; ./hello; fi
