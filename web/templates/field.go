package templates

import (
	"strconv"
	"strings"

	"github.com/a-h/templ"

	"github.com/eftos-go/eftos/web/internal/form"
	"github.com/eftos-go/eftos/web/internal/problem"
)

// Field describes one field of a form.
type Field struct {
	Name, Label string
	// Hint stands under the field, and Example in it while it is empty.
	Hint, Example string
	// Class may be double or whole, for a wider field.
	Class string
}

// Choice is one of the values that a field offers.
type Choice struct{ Value, Label string }

// Named returns choices that are labelled with their values.
func Named(values ...string) []Choice {
	choices := make([]Choice, len(values))
	for i, v := range values {
		choices[i] = Choice{v, v}
	}
	return choices
}

// numbered returns the choices 1 to n.
func numbered(n int) []Choice {
	choices := make([]Choice, n)
	for i := range choices {
		k := strconv.Itoa(i + 1)
		choices[i] = Choice{k, k}
	}
	return choices
}

// orAny puts a choice with no value before the others.
func orAny(label string, choices []Choice) []Choice { return append([]Choice{{"", label}}, choices...) }

func (d Field) id(f *form.Form) string { return f.ID + "-" + d.Name }

// attributes ties a control to its label, its hint and the form's mistake.
func (d Field) attributes(f *form.Form) templ.Attributes {
	a := templ.Attributes{"id": d.id(f), "name": d.Name}
	if d.Example != "" {
		a["placeholder"] = d.Example
	}
	if f.Blames(d.Name) {
		a["aria-invalid"], a["aria-describedby"] = "true", f.ID+"-mistake"
	} else if d.Hint != "" {
		a["aria-describedby"] = d.id(f) + "-hint"
	}
	return a
}

func mistakeIn(f *form.Form) string {
	if f.Err == nil {
		return ""
	}
	// A form has the settings of modules beside the farm's own.
	return strings.ReplaceAll(" "+problem.Of(f.Err).Detail, " modules.", " ")[1:]
}
