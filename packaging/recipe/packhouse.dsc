Format: 3.0 (quilt)
Source: packhouse
Binary: packhouse
Architecture: amd64 arm64
Version: @VERSION@-1
Maintainer: The Packhouse project <packhouse@packhouse.invalid>
