package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/packhouse-build/packhouse/internal/notify"
)

// outletFlags say where notifications are sent.
type outletFlags struct {
	smtp, from                     string
	amqp, exchange, prefix, reader string
}

func (f *outletFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.smtp, "smtp", "", "send mail through the server at this smtp:// or smtps:// `URL`")
	flags.StringVar(&f.from, "mail-from", "", "the `ADDRESS` that mail is from")
	flags.StringVar(&f.amqp, "amqp", "", "send events to the broker at this amqp:// or amqps:// `URL`")
	flags.StringVar(&f.exchange, "amqp-exchange", notify.DefaultExchange, "the `NAME` of the broker's exchange")
	flags.StringVar(&f.prefix, "amqp-prefix", notify.DefaultPrefix, "the `PREFIX` of all routing keys")
	flags.StringVar(&f.reader, "amqp-reader", "", "tell the bus all that the account `LOGIN` may read, and not only what everybody may")
}

func (f *outletFlags) parse() (o notify.Outlets, err error) {
	switch {
	case (f.smtp == "") != (f.from == ""):
		return o, errors.New("--smtp and --mail-from go together")
	case f.amqp == "" && (f.exchange != notify.DefaultExchange || f.prefix != notify.DefaultPrefix || f.reader != ""):
		return o, errors.New("--amqp-exchange, --amqp-prefix and --amqp-reader need --amqp")
	}
	if f.smtp != "" {
		if o.Mail, err = notify.NewMailServer(f.smtp, f.from); err != nil {
			return o, fmt.Errorf("--smtp and --mail-from: %w", err)
		}
	}
	if f.amqp != "" {
		if o.Bus, err = notify.NewBroker(f.amqp, f.exchange, f.prefix, f.reader); err != nil {
			return o, fmt.Errorf("--amqp: %w", err)
		}
	}
	return o, nil
}
