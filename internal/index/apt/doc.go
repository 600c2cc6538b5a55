// Package apt reads the indexes of Debian repositories, and writes those of flat ones.
package apt
