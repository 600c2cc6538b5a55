package rpmmacro

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/packhouse-build/packhouse/internal/format/rpm"
)

type valueKind uint8

const (
	numberValue valueKind = iota
	stringValue
	versionValue
)

// value is an operand in an expression.
type value struct {
	kind valueKind
	n    int32
	s    string
}

func truth(b bool) value {
	if b {
		return value{n: 1}
	}
	return value{}
}

func (v value) isTrue() bool { return v.n != 0 || v.kind == stringValue && v.s != "" }

func (v value) String() string {
	if v.kind == numberValue {
		return strconv.Itoa(int(v.n))
	}
	return v.s
}

// integer reads a number as rpm does: nothing is 0, and what does not fit wraps round.
func integer(s string) (int32, bool) {
	digits := strings.TrimPrefix(s, "-")
	if span(digits, 0, isDigit) != len(digits) {
		return 0, false
	}
	if digits == "" {
		return 0, true
	}
	n, _ := strconv.ParseInt(s, 10, 64)
	return int32(n), true
}

func (v value) compare(w value) int {
	switch v.kind {
	case numberValue:
		return cmp.Compare(v.n, w.n)
	case versionValue:
		return rpm.ParseEVR(v.s).Compare(rpm.ParseEVR(w.s))
	}
	return strings.Compare(v.s, w.s)
}

// apply applies an operator of arithmetic or comparison to values of one kind.
func (v value) apply(operator string, w value) (value, error) {
	switch operator {
	case "==":
		return truth(v.compare(w) == 0), nil
	case "!=":
		return truth(v.compare(w) != 0), nil
	case "<":
		return truth(v.compare(w) < 0), nil
	case "<=":
		return truth(v.compare(w) <= 0), nil
	case ">":
		return truth(v.compare(w) > 0), nil
	case ">=":
		return truth(v.compare(w) >= 0), nil
	}
	switch {
	case v.kind == stringValue && operator == "+":
		v.s += w.s
	case v.kind != numberValue:
		return v, fmt.Errorf("%s takes numbers", operator)
	case operator == "+":
		v.n += w.n
	case operator == "-":
		v.n -= w.n
	case operator == "*":
		v.n *= w.n
	case w.n == 0:
		return v, errDivision
	default:
		v.n /= w.n
	}
	return v, nil
}

var errDivision = errors.New("division by zero")
