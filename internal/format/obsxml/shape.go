package obsxml

import (
	"cmp"
	"reflect"
	"strings"
	"sync"
)

// unsupported names the feature behind each element that OBS knows and Packhouse refuses.
var unsupported = map[string]string{
	"project/mountproject":  "remote instances",
	"project/remoteurl":     "remote instances",
	"project/remoteproject": "remote instances",
	"project/scmsync":       "sources from git",
	"package/scmsync":       "sources from git",
	"repository/hostsystem": "cross builds",
}

// shape is what an element may hold, according to the tags of the type it is decoded into.
type shape struct {
	name       string
	text       bool
	attributes map[string]bool
	children   map[string]child
	// others is the shape of any child that children lacks, if there may be such.
	others *shape
}

type child struct {
	*shape
	repeated bool
}

var shapes sync.Map

// shapeOf takes neither recursive types nor the tags "a>b" and "innerxml".
func shapeOf(t reflect.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	inner := t
	for inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice {
		inner = inner.Elem()
	}
	s := &shape{text: inner.Kind() != reflect.Struct, attributes: map[string]bool{}, children: map[string]child{}}
	if !s.text {
		for _, f := range reflect.VisibleFields(inner) {
			s.add(f)
		}
	}
	shapes.Store(t, s)
	return s
}

func (s *shape) add(f reflect.StructField) {
	name, options, _ := strings.Cut(f.Tag.Get("xml"), ",")
	switch {
	case f.Anonymous || !f.IsExported() || name == "-":
	case f.Name == "XMLName":
		s.name = name
	case strings.HasPrefix(options, "attr"):
		s.attributes[cmp.Or(name, f.Name)] = true
	case options == "any":
		s.others = shapeOf(f.Type)
	case options == "chardata":
		s.text = true
	default:
		s.children[cmp.Or(name, f.Name)] = child{shapeOf(f.Type), f.Type.Kind() == reflect.Slice}
	}
}
