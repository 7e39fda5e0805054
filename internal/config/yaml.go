package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/eftos-go/eftos/internal/textfile"
)

// maxFile bounds a YAML file and each file of a recovery program.
const maxFile = 2 << 20

// ReadYAML reads a file of the user's. Its errors and those of its nodes are
// each an [Error], unless the file cannot be opened.
func ReadYAML(path string) (*Node, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return ParseYAML(path, data)
}

// ParseYAML is [ReadYAML] for a file that has been read.
func ParseYAML(path string, data []byte) (*Node, error) {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	return parseYAML(&origin{name: path, yaml: true, dir: dir}, data)
}

// ParseUpload is [ParseYAML] for a file that came over HTTP. The farms in it
// may name no file, URL or command.
func ParseUpload(name string, data []byte) (*Node, error) {
	return parseYAML(&origin{name: name, yaml: true}, data)
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // opened for reading
	data, err := io.ReadAll(io.LimitReader(file, maxFile+1))
	if len(data) > maxFile {
		return nil, &Error{File: path, Err: tooLarge()}
	}
	return data, err
}

func tooLarge() error { return fmt.Errorf("the file is larger than the limit of %d MiB", maxFile>>20) }

func parseYAML(o *origin, data []byte) (*Node, error) {
	if len(data) > maxFile {
		return nil, o.at(0, tooLarge())
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, o.at(0, err)
	}
	tokens := lexer.Tokenize(text)
	if err := checkTokens(o, tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return nil, o.at(lineOf(syntax.GetToken()), fmt.Errorf("not valid YAML: %s", syntax.GetMessage()))
	} else if err != nil {
		return nil, o.at(0, fmt.Errorf("not valid YAML: %w", err))
	}
	var body ast.Node
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if body != nil {
			return nil, o.at(lineOf(doc.Body.GetToken()), errors.New("a second document begins here; put everything in one"))
		}
		body = doc.Body
	}
	if body == nil {
		return nil, o.at(0, errors.New("the file is empty"))
	}
	return (&converter{origin: o, anchors: map[string]ast.Node{}}).convert(body, "", 0)
}

// checkTokens refuses what would take the parser, whose work grows with the
// square of a document's depth and breadth, a long time.
func checkTokens(o *origin, tokens token.Tokens) error {
	const mostTokens = 100_000
	if len(tokens) > mostTokens {
		return o.at(0, fmt.Errorf("the file has more than the limit of %d words and marks", mostTokens))
	}
	flow, dashes := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			flow++
		case token.SequenceEndType, token.MappingEndType:
			flow--
		}
		if dashes++; t.Prev == nil || lineOf(t.Prev) != lineOf(t) || t.Type != token.SequenceEntryType {
			dashes = 0
		}
		if flow+dashes > maxDepth {
			return o.at(lineOf(t), errors.New("nested past the limit of 64 levels"))
		}
	}
	return nil
}

func lineOf(t *token.Token) int {
	if t == nil || t.Position == nil {
		return 0
	}
	return t.Position.Line
}
