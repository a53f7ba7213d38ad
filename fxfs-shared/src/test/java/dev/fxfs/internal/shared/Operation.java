package dev.fxfs.internal.shared;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/**
 * One call of a {@link History}, and the model of what it does. Symlinks in one directory stand for
 * the name space, since a target never changes and so tells which inode a name led to.
 *
 * @param text a target, a new name, or the bytes to write
 * @param number an offset or a size
 */
public record Operation(Kind kind, String name, String text, int number) {
  public static final String OK = "ok";
  public static final String EXISTS = "exists";
  public static final String MISSING = "missing";

  /** They exist, and are empty when a history begins. */
  public static final List<String> FILES = List.of("f", "g");

  private static final List<String> LINKS = List.of("a", "b", "c");

  /** Some offsets lie just before the end of the smallest block, so that writes straddle two. */
  private static final int[] OFFSETS = {0, 3, 9, 4090, 4094};

  public enum Kind {
    SYMLINK,
    READLINK,
    UNLINK,
    RENAME,
    WRITE,
    APPEND,
    TRUNCATE,
    READ,
    SIZE
  }

  /** The state maps links to their targets, and files to their contents. */
  record Outcome(String result, Map<String, String> state) {}

  /** The token is unique in the history, so that each result shows where it came from. */
  public static Operation random(Random random, String token) {
    Kind kind = Kind.values()[random.nextInt(Kind.values().length)];
    List<String> names = kind.compareTo(Kind.WRITE) < 0 ? LINKS : FILES;
    int index = random.nextInt(names.size());
    String text =
        kind == Kind.RENAME ? LINKS.get((index + 1 + random.nextInt(2)) % LINKS.size()) : token;
    return new Operation(kind, names.get(index), text, OFFSETS[random.nextInt(OFFSETS.length)]);
  }

  /** Operations on different objects can be checked apart. */
  String object() {
    return kind.compareTo(Kind.WRITE) < 0 ? "the directory" : "file " + name;
  }

  Outcome applyTo(Map<String, String> state) {
    String old = state.get(name);
    String bytes = old == null ? "" : old;
    Map<String, String> next = new HashMap<>(state);
    String result = OK;
    switch (kind) {
      case SYMLINK -> result = next.putIfAbsent(name, text) == null ? OK : EXISTS;
      case READLINK -> result = old == null ? MISSING : old;
      case UNLINK -> result = next.remove(name) == null ? MISSING : OK;
      case RENAME -> {
        if (next.remove(name) == null) {
          result = MISSING;
        } else {
          next.put(text, old);
        }
      }
      case WRITE -> {
        String tail = bytes.substring(Math.min(bytes.length(), number + text.length()));
        next.put(name, resized(bytes) + text + tail);
      }
      case APPEND -> next.put(name, bytes + text);
      case TRUNCATE -> next.put(name, resized(bytes));
      case READ -> result = bytes;
      case SIZE -> result = String.valueOf(bytes.length());
    }
    return new Outcome(result, next);
  }

  private String resized(String bytes) {
    return number <= bytes.length()
        ? bytes.substring(0, number)
        : bytes + "\0".repeat(number - bytes.length());
  }
}
