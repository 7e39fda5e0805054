package rl

import (
	"fmt"

	"github.com/alecthomas/participle/v2/lexer"
)

// conditionals is a header's open #if sections, outermost first.
type conditionals []section

type section struct {
	at      lexer.Position
	active  bool // its lines count
	settled bool // no later branch can be active
}

func (c conditionals) active() bool { return len(c) == 0 || c[len(c)-1].active }

// step carries out #if, #ifdef, #ifndef, #elif, #else or #endif.
func (c *conditionals) step(word, rest string, at lexer.Position, m *macros) error {
	if word == "if" || word == "ifdef" || word == "ifndef" {
		*c = append(*c, section{at: at, settled: !c.active()})
	}
	if len(*c) == 0 {
		return fmt.Errorf("#%s without #if", word)
	}
	top := &(*c)[len(*c)-1]
	_, defined := m.byName[rest]
	switch {
	case word == "endif":
		*c = (*c)[:len(*c)-1]
	case top.settled:
		top.active = false
	case word == "else":
		top.active = true
	case word == "ifdef" || word == "ifndef":
		top.active = defined == (word == "ifdef")
	default:
		value, err := m.evaluate(rest, true)
		if err != nil {
			return fmt.Errorf("#%s: %w", word, err)
		}
		top.active = value != 0
	}
	top.settled = top.settled || top.active
	return nil
}
