/**
 * The workloads of scripts/bench: "hello", "open FILE", "load COUNT DIRECTORY", "throw COUNT", and
 * "batches COUNT", which prints the nanoseconds of the fastest thousand exceptions.
 */
public final class Work
{
    private Work()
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

    public static void main(String[] arguments)
    {
        String task = arguments[0];
        if (task.equals("open"))
            System.load(arguments[1]);
        int count =
            task.equals("open") || task.equals("hello") ? 0 : Integer.parseInt(arguments[1]);
        for (int i = 0; task.equals("load") && i < count; i++)
            System.load(arguments[2].concat("/lib").concat(Integer.toString(i)).concat(".so"));
        if (task.equals("throw"))
            System.out.println(throwMany(count));
        else if (task.equals("batches"))
            System.out.println(fastestBatch(count));
        else
            System.out.println("hello");
    }
}
