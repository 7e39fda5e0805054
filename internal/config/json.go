package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/eftos-go/eftos/dirnet"
	"github.com/eftos-go/eftos/internal/textfile"
)

// maxNodes bounds the values in a document, with its aliases written out.
const maxNodes = 1 << 20

// DecodeJSON is [ParseJSON] and [Node.Decode].
func DecodeJSON(data []byte, into any) error {
	root, err := ParseJSON(data)
	if err != nil {
		return err
	}
	return root.Decode(into)
}

// ParseJSON reads a document that came over HTTP. Its errors and those of its
// nodes are each a [dirnet.FieldError], in the field "body" if in no other.
func ParseJSON(data []byte) (*Node, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, &dirnet.FieldError{Field: "body", Err: err}
	}
	data = []byte(text)
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, dirnet.Invalid("body", "it is empty; expected a JSON object")
	}
	if !json.Valid(data) {
		err := json.Unmarshal(data, new(json.RawMessage))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, dirnet.Invalid("body", "not valid JSON at byte %d: %w", syntax.Offset, err)
		}
		return nil, dirnet.Invalid("body", "not valid JSON: %w", err)
	}
	p := jsonParser{Decoder: json.NewDecoder(bytes.NewReader(data)), origin: new(origin)}
	p.UseNumber()
	return p.value("", 0)
}

type jsonParser struct {
	*json.Decoder
	origin *origin
	nodes  int
}

func (p *jsonParser) value(path string, depth int) (*Node, error) {
	n := &Node{origin: p.origin}
	token, err := p.Token()
	switch p.nodes++; {
	case err != nil:
		return nil, n.blame(path, err)
	case p.nodes > maxNodes:
		return nil, n.invalid("", "it holds more than the limit of %d values", maxNodes)
	}
	switch t := token.(type) {
	case bool:
		n.kind, n.text = boolNode, strconv.FormatBool(t)
	case json.Number:
		n.kind, n.text = numberNode, t.String()
	case string:
		n.kind, n.text = textNode, t
	case json.Delim:
		if n.kind = listNode; t == '{' {
			n.kind = mapNode
		}
		if depth == maxDepth {
			return nil, n.invalid("", "it is nested past the limit of 64 levels")
		}
		return n, p.members(n, path, depth+1)
	}
	return n, nil
}

func (p *jsonParser) members(n *Node, path string, depth int) error {
	seen := map[string]bool{}
	for p.More() {
		at := fmt.Sprintf("%s[%d]", path, len(n.items))
		if n.kind == mapNode {
			key, err := p.value(path, depth)
			if err != nil {
				return err
			}
			if at = joinPath(path, shortened(key.text)); seen[key.text] {
				return key.invalid(at, "this field is given twice")
			}
			n.keys, seen[key.text] = append(n.keys, key), true
		}
		item, err := p.value(at, depth)
		if err != nil {
			return err
		}
		n.items = append(n.items, item)
	}
	if _, err := p.Token(); !errors.Is(err, io.EOF) {
		return n.blame(path, err)
	}
	return nil
}
