/**
 * The Java workloads of scripts/bench: "hello", "miss", "open FILE", "load COUNT DIRECTORY", "throw
 * COUNT" and "batches COUNT". The last throws COUNT batches of 1,000 exceptions, and prints how
 * many nanoseconds the fastest batch took.
 */
public final class Workloads
{
    private Workloads()
    {
    }

    private static void fail(int number)
    {
        throw new IllegalStateException(number % 2 == 0 ? "even" : "odd");
    }

    private static long throwMany(int count)
    {
        long total = 0;
        for (int i = 0; i < count; i++) {
            try {
                fail(i);
            } catch (IllegalStateException expected) {
                total += expected.getMessage().length();
            }
        }
        return total;
    }

    private static long fastestBatch(int count)
    {
        long fastest = Long.MAX_VALUE;
        for (int i = 0; i < count; i++) {
            long start = System.nanoTime();
            throwMany(1000);
            fastest = Math.min(fastest, System.nanoTime() - start);
        }
        return fastest;
    }

    private static void loadMany(int count, String directory)
    {
        for (int i = 0; i < count; i++)
            System.load(directory.concat("/lib").concat(Integer.toString(i)).concat(".so"));
    }

    private static void miss()
    {
        try {
            System.loadLibrary("absent");
        } catch (UnsatisfiedLinkError expected) {
            System.out.println("no library");
        }
    }

    public static void main(String[] arguments)
    {
        String printed = "hello";
        if (arguments[0].equals("open"))
            System.load(arguments[1]);
        else if (arguments[0].equals("miss"))
            miss();
        else if (arguments[0].equals("load"))
            loadMany(Integer.parseInt(arguments[1]), arguments[2]);
        else if (arguments[0].equals("throw"))
            printed = Long.toString(throwMany(Integer.parseInt(arguments[1])));
        else if (arguments[0].equals("batches"))
            printed = Long.toString(fastestBatch(Integer.parseInt(arguments[1])));
        System.out.println(printed);
    }
}
