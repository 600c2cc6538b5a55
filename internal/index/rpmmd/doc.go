// Package rpmmd reads and writes rpm-md, the repository format of dnf and zypper.
package rpmmd
