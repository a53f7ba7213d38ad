package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.time.DayOfWeek;
import java.time.YearMonth;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;

/**
 * Which snapshots to keep, with the meaning that restic gives these words. A rule such as {@code
 * daily} keeps the newest snapshot of each of that many days, counting back and skipping days that
 * have none. If it runs out of days first, it also keeps the oldest snapshot. A snapshot stays if
 * any rule keeps it. A policy that keeps nothing is refused with INVALID.
 */
public record RetentionPolicy(int last, int hourly, int daily, int weekly, int monthly) {
  /** As a count, more than a volume can have. */
  public static final int UNLIMITED = Integer.MAX_VALUE;

  /** {@code period} gives equal values for the snapshots, by index, that lie in one period. */
  private record Rule(String name, int count, IntFunction<Object> period) {}

  public RetentionPolicy {
    if (last < 0 || hourly < 0 || daily < 0 || weekly < 0 || monthly < 0) {
      throw new FxfsException(ErrorCode.INVALID, "a number of snapshots cannot be negative");
    }
    if ((last | hourly | daily | weekly | monthly) == 0) {
      throw new FxfsException(ErrorCode.INVALID, "this policy would keep no snapshot");
    }
  }

  /** For each of the times, which are oldest first, the rules that keep its snapshot. */
  List<List<String>> reasonsToKeep(List<ZonedDateTime> times) {
    List<List<String>> reasons = new ArrayList<>();
    times.forEach(time -> reasons.add(new ArrayList<>()));
    for (Rule rule : rulesFor(times)) {
      int left = rule.count();
      for (int i = times.size() - 1; i >= 0 && left > 0; i--) {
        if (i == times.size() - 1 || !rule.period().apply(i).equals(rule.period().apply(i + 1))) {
          reasons.get(i).add(rule.name());
          left--;
        } else if (i == 0) {
          reasons.get(i).add("oldest " + rule.name());
        }
      }
    }
    return reasons;
  }

  private List<Rule> rulesFor(List<ZonedDateTime> times) {
    return List.of(
        new Rule("last", last, i -> i),
        new Rule(
            "hourly", hourly, i -> times.get(i).toLocalDateTime().truncatedTo(ChronoUnit.HOURS)),
        new Rule("daily", daily, i -> times.get(i).toLocalDate()),
        new Rule("weekly", weekly, i -> times.get(i).toLocalDate().with(DayOfWeek.MONDAY)),
        new Rule("monthly", monthly, i -> YearMonth.from(times.get(i))));
  }
}
