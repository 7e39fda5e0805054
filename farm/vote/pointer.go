package vote

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// ignored is a set of JSON Pointers (RFC 6901) as a tree of their tokens. A
// token whose subtree is nil ends a pointer.
type ignored map[string]ignored

// parseIgnore returns the tree of the valid pointers, and an error that names
// any others.
func parseIgnore(pointers []string) (ignored, error) {
	root := ignored{}
	var errs []error
	for _, pointer := range pointers {
		switch {
		case pointer == "":
			errs = append(errs, errors.New(`ignore: the JSON Pointer "" would leave out the whole value`))
		case pointer[0] != '/':
			errs = append(errs, fmt.Errorf(`ignore: %q is not a JSON Pointer: it must start with "/", as in "/meta/id"`, pointer))
		case strings.Count(pointer, "~") != strings.Count(pointer, "~0")+strings.Count(pointer, "~1"):
			errs = append(errs, fmt.Errorf(`ignore: %q is not a JSON Pointer: write "~" as "~0" and a "/" in a name as "~1"`, pointer))
		default:
			root.add(strings.Split(pointer[1:], "/"))
		}
	}
	return root, errors.Join(errs...)
}

func (skip ignored) add(tokens []string) {
	for i, token := range tokens {
		name := strings.ReplaceAll(strings.ReplaceAll(token, "~1", "/"), "~0", "~")
		below, leaveOut := skip.below(name)
		if leaveOut || i == len(tokens)-1 {
			skip[name] = nil
			return
		}
		if below == nil {
			below = ignored{}
			skip[name] = below
		}
		skip = below
	}
}

// below returns what to ignore inside a member, or that all of it is left out.
func (skip ignored) below(name string) (inside ignored, leaveOut bool) {
	inside, listed := skip[name]
	return inside, listed && inside == nil
}

// belowIndex is below for an element of an array.
func (skip ignored) belowIndex(i int) (inside ignored, leaveOut bool) {
	if len(skip) == 0 {
		return nil, false
	}
	return skip.below(strconv.Itoa(i))
}

// pointerToken spells a member's name for use in a JSON Pointer.
func pointerToken(name string) string {
	if quoted, asTyped := strings.CutPrefix(name, "\xff"); asTyped {
		name = unquote(quoted)
	}
	return strings.ReplaceAll(strings.ReplaceAll(name, "~", "~0"), "/", "~1")
}
