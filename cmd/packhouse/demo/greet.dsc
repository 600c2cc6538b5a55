Format: 3.0 (quilt)
Source: greet
Binary: greet
Architecture: any
Version: 1.0-1
Build-Depends: debhelper-compat (= 13)
Debtransform-Tar: greet-1.0.tar.gz
