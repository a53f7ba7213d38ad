package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.tools.host.Mount;

/** The one byte with which a host opens a connection. */
enum Greeting {
  /** A request may follow. */
  SERVING('S'),
  DETACHED('D'),
  CLOSING('C'),
  REFUSED('R');

  private final int code;

  Greeting(char code) {
    this.code = code;
  }

  int code() {
    return code;
  }

  static Greeting of(Mount.State state) {
    return switch (state) {
      case MOUNTED -> SERVING;
      case DETACHED -> DETACHED;
      case ENDED -> CLOSING;
    };
  }

  /** A host that closes the connection without a greeting is shutting down. */
  static Greeting decode(int code) {
    for (Greeting greeting : values()) {
      if (greeting.code == code) {
        return greeting;
      }
    }
    return code < 0 ? CLOSING : REFUSED;
  }
}
