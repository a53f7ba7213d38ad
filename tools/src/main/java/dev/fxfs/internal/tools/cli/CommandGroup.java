package dev.fxfs.internal.tools.cli;

import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.TypeConversionException;

/**
 * A command that only groups others, as {@code volume} groups {@code volume create} and the rest.
 */
abstract class CommandGroup implements Subcommand {
  @Override
  public final int run(Context context) {
    List<String> names = new ArrayList<>();
    for (Class<?> member : getClass().getAnnotation(Command.class).subcommands()) {
      names.add(member.getAnnotation(Command.class).name());
    }
    throw new TypeConversionException("name one of " + String.join(", ", names));
  }
}
