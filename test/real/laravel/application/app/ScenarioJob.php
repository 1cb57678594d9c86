<?php

declare(strict_types=1);

namespace App;

use Illuminate\Contracts\Queue\ShouldQueue;

final class ScenarioJob implements ShouldQueue
{
    private string $name;

    private string $arguments;

    public function __construct(string $name, string $arguments)
    {
        $this->name = $name;
        $this->arguments = $arguments;
    }

    public function handle(): void
    {
        Scenarios::run($this->name, $this->arguments);
    }
}
