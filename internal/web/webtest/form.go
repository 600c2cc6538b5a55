package webtest

import (
	"bytes"
	"cmp"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// Form is one that is being filled in.
type Form struct {
	page   *Page
	button *html.Node
	node   *html.Node
	// names are those of its controls, in order.
	names  []string
	values url.Values
	files  map[string][][2]string
}

// Form returns the form of the first button whose text or label is that.
func (p *Page) Form(button string) *Form {
	p.visitor.t.Helper()
	return p.FormOf(p.find("button", button))
}

// FormOf returns the form of a button.
func (p *Page) FormOf(button *html.Node) *Form {
	p.visitor.t.Helper()
	f := &Form{page: p, button: button, values: url.Values{}, files: map[string][][2]string{}}
	for _, form := range Elements(p.Root, "form") {
		if owns(form, f.button) {
			f.node = form
		}
	}
	if f.node == nil {
		p.visitor.t.Fatalf("the button %q is in no form", Text(button))
	}
	for _, n := range Elements(p.Root, "input", "textarea", "select", "button") {
		if name := attribute(n, "name"); name != "" && owns(f.node, n) && (n.Data != "button" || n == f.button) {
			if !slices.Contains(f.names, name) {
				f.names = append(f.names, name)
			}
			f.values[name] = append(f.values[name], initial(n)...)
		}
	}
	return f
}

func owns(form, control *html.Node) bool {
	if id, ok := Attribute(control, "form"); ok {
		return id == attribute(form, "id")
	}
	return slices.Contains(slices.Collect(control.Ancestors()), form)
}

// initial returns what a browser sends for a control that is left alone.
func initial(n *html.Node) []string {
	_, checked := Attribute(n, "checked")
	switch kind := attribute(n, "type"); {
	case n.Data == "textarea":
		return []string{RawText(n)}
	case n.Data == "select":
		options := Elements(n, "option")
		chosen := max(0, slices.IndexFunc(options, func(o *html.Node) bool { _, ok := Attribute(o, "selected"); return ok }))
		if len(options) == 0 {
			return nil
		}
		if value, ok := Attribute(options[chosen], "value"); ok {
			return []string{value}
		}
		return []string{Text(options[chosen])}
	case kind == "file", (kind == "checkbox" || kind == "radio") && !checked:
		return nil
	case checked:
		return []string{cmp.Or(attribute(n, "value"), "on")}
	}
	return []string{attribute(n, "value")}
}

func (f *Form) check(name string) {
	f.page.visitor.t.Helper()
	if !slices.Contains(f.names, name) {
		f.page.visitor.t.Fatalf("the form has no field %q, only %q", name, f.names)
	}
}

// Value returns what a field has now.
func (f *Form) Value(name string) string {
	f.page.visitor.t.Helper()
	f.check(name)
	return strings.Join(f.values[name], " ")
}

// Set gives a field its values. With none it clears a check box.
func (f *Form) Set(name string, values ...string) *Form {
	f.page.visitor.t.Helper()
	f.check(name)
	f.values[name] = values
	return f
}

// Attach adds a file to a field.
func (f *Form) Attach(name, filename, content string) *Form {
	f.page.visitor.t.Helper()
	f.check(name)
	f.files[name] = append(f.files[name], [2]string{filename, content})
	return f
}

// Try sends the form, and returns whatever that leads to.
func (f *Form) Try() *Page {
	v := f.page.visitor
	v.t.Helper()
	for _, values := range f.values {
		for i := range values {
			values[i] = strings.ReplaceAll(strings.ReplaceAll(values[i], "\r\n", "\n"), "\n", "\r\n")
		}
	}
	action := f.page.resolve(cmp.Or(attribute(f.button, "formaction"), attribute(f.node, "action")))
	if !strings.EqualFold(attribute(f.node, "method"), "post") {
		action, _, _ = strings.Cut(action, "?")
		return v.Try(action + "?" + f.values.Encode())
	}
	body, kind := bytes.NewBufferString(f.values.Encode()), "application/x-www-form-urlencoded"
	if attribute(f.node, "enctype") == "multipart/form-data" {
		body.Reset()
		parts := multipart.NewWriter(body)
		for _, name := range f.names {
			for _, value := range f.values[name] {
				_ = parts.WriteField(name, value)
			}
			for _, file := range f.files[name] {
				part, _ := parts.CreateFormFile(name, file[0])
				_, _ = io.WriteString(part, file[1])
			}
		}
		_, kind = parts.Close(), parts.FormDataContentType()
	}
	r := v.Request(http.MethodPost, action, body)
	r.Header.Set("Content-Type", kind)
	return v.Send(r)
}

// Send is Try for a form that has to be accepted.
func (f *Form) Send() *Page {
	f.page.visitor.t.Helper()
	return f.Try().WantStatus(http.StatusOK)
}

// Refused is Try for a form that has to be refused, with each of parts in the page.
func (f *Form) Refused(parts ...string) *Page {
	f.page.visitor.t.Helper()
	p := f.Try()
	if p.Status/100 != 4 {
		p.visitor.t.Fatalf("%s has status %d, want a refusal: %s", p.URL.RequestURI(), p.Status, p.Text())
	}
	return p.Want(parts...)
}
